"""For a source with `starts`: blocks of lines go in, and records of several lines come out.

`layout` tells a program's own text from the wrapper around it, and `joining` says which lines form a record.
`rotations` mends one that lies in two files, and `reader` gives the records to the mapping's rules.
`again` reads a file once more, to quote a record, or to find where its last one begins.
"""
