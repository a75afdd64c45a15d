"""From files as people really have them to readings.

A file goes `text` or `workbook` -> `layout` -> `sections` -> `rows` (with `stamps` and `cells`) -> `meaning`.
`reader` leads it through.
"""
