"""Reading what users pass, with errors that name the cause, place and remedy.

`study.read_study` is the door. It reads each argument by the file of that name.
"""
