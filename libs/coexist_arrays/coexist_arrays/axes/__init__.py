"""Settling which stored axis is which.

`cells` makes one array of each variable, and `letters` gives the ways to label its axes under one
order. `layouts` lists the orders to try, `readings` finds those on which all the arrays agree, and
`doubts` speaks when there is not exactly one. `any_order` finds the readings that have known sizes,
in orders that `layouts` does not list.
"""
