"""Files to native cells.

The server calls only `isolated`. Everything else here runs in the child process that it starts.
"""
