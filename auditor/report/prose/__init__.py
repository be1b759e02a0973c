"""An audit or an explanation in, sentences out, so that the terminal, HTML and JUnit say the same.

`overview` words the audit as a whole, `facts` one session's finding, and `steps` the transitions of a replay.
The one-line message of a finding comes from `replay.diagnosis`.
"""
