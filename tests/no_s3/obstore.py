"""Hides obstore from the tests, so that none can build an S3 client by mistake.

Only the processes that tests/system/s3.py starts in its network namespace get the real one.
"""

raise ImportError("the tests may use obstore only in the S3 server's network namespace")
