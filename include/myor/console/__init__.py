"""The operations console inside Airflow. It only reads."""
