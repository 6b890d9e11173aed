name: threads
workers: null  # one for each core
