"""The steps from a file to a series.

`source` fetches the bytes. `formats` has `text`, `documents` or `workbooks` make them a grid of
text cells, in which `sections` and `layout` find the table. `stacks` and `columns` choose among its
series, `placeholders` finds what stands for no value, and `dates`, `stamps` and `numbers` convert
the rest. Cells stay in Arrow arrays throughout, so one path serves ten rows and ten million.
"""
