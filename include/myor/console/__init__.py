"""The operations console inside Airflow. It only reads the store, and acts by starting Airflow's DAGs."""
