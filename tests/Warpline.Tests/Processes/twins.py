"""The bundled process models, written again for SimPy.

`twins.py MODEL RUNS` prints a line for each run, with NAME=VALUE for each statistic that Warpline has too.
"""

import random
import statistics
import sys

import simpy


def bank(draw):
    env = simpy.Environment()
    desk = simpy.Resource(env, 3)
    waits = []
    counts = {"branch.served": 0, "branch.reneged": 0}

    def customer():
        came = env.now
        with desk.request() as turn:
            outcome = yield turn | env.timeout(draw.expovariate(1 / 2))
            if turn not in outcome:
                counts["branch.reneged"] += 1
                return
            waits.append(env.now - came)
            yield env.timeout(draw.expovariate(1 / 3.2))
            counts["branch.served"] += 1

    def door():
        while True:
            yield env.timeout(draw.expovariate(1))
            env.process(customer())

    env.process(door())
    env.run(1000)
    return {**counts, "branch.wait": statistics.mean(waits)}


def machine_shop(draw):
    env = simpy.Environment()
    mechanic = simpy.PreemptiveResource(env, 1)
    broken = set()
    downtimes = []
    counts = {"shop.parts": 0, "shop.other-jobs": 0}

    def work(time):
        end = env.now + time
        try:
            yield env.timeout(time)
            return 0
        except simpy.Interrupt:
            return end - env.now

    def produce(machine):
        while True:
            left = yield from work(abs(draw.gauss(10, 2)))
            while left > 0:
                broken.add(machine)
                stopped = env.now
                with mechanic.request(priority=1) as turn:
                    yield turn
                    yield env.timeout(30)
                downtimes.append(env.now - stopped)
                broken.remove(machine)
                left = yield from work(left)
            counts["shop.parts"] += 1

    def wear(machine, production):
        while True:
            yield env.timeout(draw.expovariate(1 / 300))
            if machine not in broken:
                production.interrupt()

    def other_jobs():
        while True:
            left = 30
            while left > 0:
                with mechanic.request(priority=2) as turn:
                    yield turn
                    left = yield from work(left)
            counts["shop.other-jobs"] += 1

    for number in range(10):
        env.process(wear(number, env.process(produce(number))))
    env.process(other_jobs())
    env.run(10_000)
    return {**counts, "shop.downtime": statistics.mean(downtimes)}


def fuel_station(draw):
    env = simpy.Environment()
    pumps = simpy.Resource(env, 2)
    tank = simpy.Container(env, 200, init=200)
    calls = simpy.Store(env)
    sojourns = []
    counts = {"station.deliveries": 0}

    def car(litres):
        came = env.now
        with pumps.request() as turn:
            yield turn
            fuel = tank.get(litres)
            calls.put(None)
            yield fuel
            yield env.timeout(litres / 2)
        sojourns.append(env.now - came)

    def road():
        while True:
            yield env.timeout(draw.uniform(30, 300))
            env.process(car(draw.uniform(25, 45)))

    def tanker():
        while True:
            yield calls.get()
            if tank.level < 50 or tank.get_queue:
                yield env.timeout(300)
                # SimPy refuses a put that rounding takes past the capacity.
                yield tank.put(tank.capacity - tank.level - 1e-9)
                counts["station.deliveries"] += 1

    env.process(road())
    env.process(tanker())
    env.run(86_400)
    return {**counts, "station.sojourn": statistics.mean(sojourns)}


if __name__ == "__main__":
    model = {"bank": bank, "machine-shop": machine_shop, "fuel-station": fuel_station}[sys.argv[1]]
    for seed in range(int(sys.argv[2])):
        print(*(f"{name}={value}" for name, value in model(random.Random(seed)).items()))
