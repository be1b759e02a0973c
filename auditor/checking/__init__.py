"""`Sessions` and a protocol go in, and verdicts come out. This is where logs first meet the protocol.

`bind` puts each event in the protocol's terms. `screen` judges every session that no lost line could excuse,
and `judge` the rest, once `loss_evidence` is known for the whole archive and `excuses` has shared out the
damaged lines. Both go through `replaying`, which picks the compiled `kernel` or the plain `auditor.replay`,
and both name the `suspects` and return a `partition_result`.
"""
