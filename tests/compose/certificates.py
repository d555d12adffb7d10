"""A private authority, and a certificate from it for the bank's web server and directory."""

from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def make_certificates(folder):
    """They are kept between runs, because a new authority would make Docker build the whole image again."""
    if (folder / "server.key").exists():
        return
    signer, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    hosts = x509.SubjectAlternativeName([x509.DNSName("bank.example"), x509.DNSName("directory")])
    for name, subject, extension in [
        ("authority", signer, x509.BasicConstraints(True, 0)),
        ("server", key, hosts),
    ]:
        certificate = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string("CN=Test authority"),
            subject_name=x509.Name.from_rfc4514_string(f"CN=Test {name}"),
            public_key=subject.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=datetime(2020, 1, 1, tzinfo=UTC),  # the stack's clock is in the past
            not_valid_after=datetime(2099, 1, 1, tzinfo=UTC),
        ).add_extension(extension, critical=subject is signer)
        pem = certificate.sign(signer, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
        (folder / f"{name}.crt").write_bytes(pem)
    private = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "server.key").write_bytes(key.private_bytes(*private))
