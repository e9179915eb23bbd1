"""Least laxity first, waiting out dear hours while there is time.

    evenwatt simulate --policy "python3 examples/policy.py,llf,smart"
"""
import json
import sys
from datetime import datetime

# A vehicle waits for a lower price only while it has this much time to spare.
SPARE_HOURS = 3.0


def hours_between(start: str, end: str) -> float:
    return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds() / 3600


def laxity_hours(vehicle: dict, time: str) -> float:
    if "departure" not in vehicle or "need_kwh" not in vehicle:
        return 0.0  # The driver has not said, and may leave at any time.
    return hours_between(time, vehicle["departure"]) - vehicle["need_kwh"] / vehicle["max_kw"]


def decide(now: dict) -> list[float]:
    vehicles, prices = now["vehicles"], now["prices"]
    laxity = [laxity_hours(vehicle, now["time"]) for vehicle in vehicles]
    falls = len(prices) > 1 and prices[1]["per_kwh"] < prices[0]["per_kwh"]
    wait_hours = hours_between(now["time"], prices[0]["until"])
    kw = [0.0] * len(vehicles)
    for i in sorted(range(len(vehicles)), key=laxity.__getitem__):
        if falls and laxity[i] > wait_hours + SPARE_HOURS:
            continue
        loads = [(limit, limit["per_kw"][limit["vehicles"].index(i)]) for limit in now["limits"] if i in limit["vehicles"]]
        kw[i] = max(0.0, min([vehicles[i]["max_kw"]] + [limit["room"] / per_kw for limit, per_kw in loads]))
        for limit, per_kw in loads:
            limit["room"] -= per_kw * kw[i]
    return kw


for line in sys.stdin:
    observation = json.loads(line)
    print(json.dumps({"step": observation["step"], "kw": decide(observation)}), flush=True)
