"""What is left of a protocol and one line in, each way to take that line out. Start at `moves`.

What is left is a term (`terms`, from `make`; `building` gives the first) that stands for all the runs that
fit so far. A choice stays in it until a line decides it, so the search branches only where one line fits in
two places. A role acts (`acting`) after `passing` all that comes before for it. `channels` holds the unread
messages, `marks` collects the branches taken, `finishing` finds the shortest way to the end, and `avoiding`
tells what every way has to send.
"""
