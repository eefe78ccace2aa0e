"""The readers of expression data, one for each layout: the way in which a tool or format arranges it in files.

Each is given a `Request` and gives back a `Matrix`, both from `marasca.io.matrix`. `choice` lists the layouts, and
tells which one a file has.
"""
