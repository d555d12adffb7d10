"""Kuala Lumpur's holidays of 2027, model-transcribed from third parties. A test input that confirms no day."""

GAZETTE_2027 = """Tarikh,Cuti
1 Januari 2027,Tahun Baharu
22 Januari 2027,Thaipusam
1 Februari 2027,Hari Wilayah Persekutuan
6 Februari 2027,Tahun Baharu Cina
7 Februari 2027,Tahun Baharu Cina (hari kedua)
24 Februari 2027,Nuzul Al-Quran
10 Mac 2027,Hari Raya Puasa
11 Mac 2027,Hari Raya Puasa (hari kedua)
1 Mei 2027,Hari Pekerja
17 Mei 2027,Hari Raya Qurban
20 Mei 2027,Hari Wesak
6 Jun 2027,Awal Muharam
7 Jun 2027,Hari Keputeraan Agong
15 Ogos 2027,Maulidur Rasul
31 Ogos 2027,Hari Kebangsaan
16 September 2027,Hari Malaysia
28 Oktober 2027,Deepavali
25 Disember 2027,Hari Krismas
"""
