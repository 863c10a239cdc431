"""Reads a health office's file into counts by place and period.

`sources` turns bytes into grids of text, `layout` finds the table in a grid, `time` places its rows on the calendar,
and `reader` joins those to the choice of counts and places. Each step settles what the file itself settles, reports
what it had to guess, and asks for a hint where a guess could change the numbers.
"""
