"""Protocol text in, statements (`syntax.Module`) out, the same for every language.

`modules` picks the language and follows imports. `scribble` (with `guards`), `paper` (.gt) and `relamon`
(JSON) each read one. `grammar` loads the .lark files, which are in `grammars/` at the repository's root, and
words syntax errors; `mistakes` adds advice to them.
"""
