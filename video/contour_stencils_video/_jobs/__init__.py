"""Plan a job, and join the three stages to do it: in one go, or in segments that resume.

`opening` describes the source, and `plan` decides from that and the `settings` all that is done.
It may import all other folders of this package.
"""
