"""The senders' files, kept under `raw/`. `archive.py` is the way in.

- The files themselves: `raw_files.py`, and `packs.py` and `packing.py` for the small files of closed days.
- Fetching them: `pull.py`.
- Reading one: `scanner.py`, with `reader.py` or `radar_reader.py`. `file_text.py` leaves out a half-written line,
  `appended.py` reads only new rows, and `bad_rows.py` quotes the rows that could not be read.
- What each holds: `catalogue.py`, with `day_files.py` and `extents.py`, and `packed_files.py` and `pack_summary.py`.
- Parsed rows: `row_cache.py` keeps them until their stage runs, and `fed_rows.py` while their day is being fed.
"""
