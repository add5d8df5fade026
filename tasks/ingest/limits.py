"""What the reader refuses, far above RDW's register: 10 GB, 98 columns, lines of 1,000 bytes."""

LINE_BYTES = 1 << 20
COLUMNS = 2_000
JSON_DEPTH = 32
JSON_RECORD_BYTES = 16 << 20
# An object around all records, as OData writes it.
JSON_DOCUMENT_BYTES = 256 << 20
ARCHIVE_DEPTH = 2
PARTS = 50_000
UNPACKED_BYTES = 200 << 30
# A register packs to a tenth or a twentieth; only padding packs to a two-hundredth.
UNPACK_RATIO = 200
UNPACK_RATIO_FROM_BYTES = 32 << 20
# Workbooks, packed Parquet and tables of totals are held in memory whole.
IN_MEMORY_BYTES = 2 << 30
TOTALS_ROWS = 20_000_000
# Of a list of plates.
LIST_BYTES, LIST_ROWS = 16 << 20, 100_000
HEADER_WITHIN_LINES = 60
# Of a table with a row per topic. All of 7063 has 2,108.
TOPICS_TIMES_YEARS = 5_000
