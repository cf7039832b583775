"""What the orders of the property tests ask for, worked out without the product's reader."""

from datetime import timedelta

WEEK = timedelta(weeks=1)
IN_PLAIN_WEEKS = {"1-2w4": "2w4", "2x/wk x 4 wks": "2w4", "3w3 + 2 PRN": "3w3"}
DAYS_IN_A_ROW = {"1d3": 3, "1d3, 2w2": 3, "1d10": 10, "BID": 1000, "daily": 1000}
"""The orders that begin with a visit on each of so many days that have a window."""
SPARSE = ["QOW", "1m2"]
AS_WRITTEN = [*IN_PLAIN_WEEKS, *DAYS_IN_A_ROW, *SPARSE]


def with_second_calls(needs):
    """`BID` is listed as two needs."""
    twice = (need for need in needs if need.get("order") == "BID")
    return [*needs, *(need | {"id": f"{need['id']}-2", "after": None} for need in twice)]


def days_reserved(order, open_weekdays):
    if order in DAYS_IN_A_ROW:
        return min(DAYS_IN_A_ROW[order], open_weekdays)
    return 1 if order in SPARSE else max(_week_by_week(order))


def visits_ordered(order, start, week, has_window):
    """The number of visits in the week that opens on this day."""
    if order in DAYS_IN_A_ROW:
        return _daily_visits(order, start, week, has_window)
    if order == "QOW":
        return int(week >= start and (week - start) // WEEK % 2 == 0)
    if order == "1m2":
        return sum(month <= week < month + WEEK for month in (start, _a_month_after(start)))
    weekly = _week_by_week(order)
    index = -((start - week) // WEEK)
    return weekly[index] if 0 <= index < len(weekly) else 0


def _week_by_week(order):
    steps = [step.split("w") for step in IN_PLAIN_WEEKS.get(order, order).split(", ")]
    return [int(visits) for visits, weeks in steps for _ in range(int(weeks))]


def ordered_days(order, start, until, has_window):
    """The days that a daily order names, before `until`."""
    so_far = (start + timedelta(days=ahead) for ahead in range((until - start).days))
    return list(filter(has_window, so_far))[: DAYS_IN_A_ROW[order]]


def _daily_visits(order, start, week, has_window):
    days = ordered_days(order, start, week + WEEK, has_window)
    if order == "1d3, 2w2" and len(days) == 3 and days[-1] < week <= days[-1] + 2 * WEEK:
        return 2
    return sum(day >= week for day in days)


def _a_month_after(day):
    first_of_next = (day.replace(day=1) + timedelta(days=31)).replace(day=1)
    last_of_next = (first_of_next + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    return first_of_next.replace(day=min(day.day, last_of_next.day))
