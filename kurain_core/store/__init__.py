"""Parquet on a folder or S3, fingerprints and SQL."""
