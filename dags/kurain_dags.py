"""kurain's Airflow DAGs: four for each campaign found under KURAIN_CAMPAIGNS."""

from kurain_airflow.factory import make_dags

globals().update(make_dags())
