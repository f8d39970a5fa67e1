"""kurain's Airflow DAGs: four for each campaign found under KURAIN_CAMPAIGNS, and one for alerts."""

from kurain_airflow.factory import make_dags

globals().update(make_dags())
