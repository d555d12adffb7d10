"""Registers myor's timetable and console with Airflow."""

from airflow.plugins_manager import AirflowPlugin

from myor.orchestration.timetable import BusinessDayTimetable


class MyorPlugin(AirflowPlugin):
    name = "myor"
    timetables = [BusinessDayTimetable]  # noqa: RUF012
