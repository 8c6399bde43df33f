"""The endings of the files of each format."""

TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xyz", ".psv", ".rdb", ".prn", ".ssv", "")
ARROW = (".parquet", ".geoparquet", ".pq", ".feather", ".arrow")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
LAYERS = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml", ".gdb")
PACKED = (".gz", ".bz2", ".xz")
