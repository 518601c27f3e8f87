"""Series from files: tables, grids and archives."""
