"""Files to native cells.

The server calls only `isolated` and `spare`. Everything else here runs in the child process that it starts.
"""
