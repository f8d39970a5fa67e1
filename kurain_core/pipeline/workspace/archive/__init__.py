"""The senders' files, kept under `raw/`.

`archive.py` is the way in. Behind it, `raw_files.py` keeps the files themselves, `reader.py` or `radar_reader.py`
reads one, `catalogue.py` knows what each holds, `pull.py` fetches new ones, `row_cache.py` keeps parsed rows until
their stage runs, `bad_rows.py` quotes the rows that could not be read, and `extents.py` knows where the rows begin and
end.
"""
