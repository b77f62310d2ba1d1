"""Released functions and classes whose shape has since changed, written over today's.

Nothing in the project imports this folder. `dashboard/moved/paths.py` sends old import paths here.
"""
