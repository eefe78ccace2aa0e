"""`marasca draft`: a commented configuration for the user's own files.

Start at `drafting.py`. It and the modules that it calls decide, and put what they decided into the records of
`decisions.py`. `yaml_text.py` writes those down, and decides nothing.
"""
