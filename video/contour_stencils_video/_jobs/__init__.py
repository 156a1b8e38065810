"""Join the three stages into a job: one file, a batch, or segments that resume and share out.

It may import all other folders of this package.
"""
