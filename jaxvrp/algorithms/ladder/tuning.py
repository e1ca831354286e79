"""The tuned values of `ladder`: one record for each phase of the search.

Temperatures are multiples of the cost of the way to a near customer. A pair of tuples is a table,
from numbers of customers to values, that is read by interpolation.
"""

from dataclasses import dataclass

from jaxvrp.algorithms.ladder.chains import Pricing

Table = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class ChainTuning:
    removed: Table = (200, 1000), (10, 13)  # customers in a step, on average
    longest_string: float = 10.0  # customers
    samples: int = 6  # of each chain's plans, for the pool of a large instance
    replicas: int = 16  # of a job, where the device anneals alone
    replicas_beside_host: int = 64


@dataclass(frozen=True)
class FleetChainTuning:
    near: int = 16  # a part's job takes on those left out among so many nearest of its customers
    irresistible: float = 100  # near ways; a higher prize would pay any penalty, so rules are hard
    doubting: int = 4  # one job in so many weighs even the highest prizes against their costs
    few_routes: int = 8  # with no more, the kind of one decides whether a fleet is enough
    openings: float = 0.05  # these two are explained in `Customers`
    warmth: float = 0.5
    neighbours: int = 10  # an insertion first scans the routes of so many nearest customers
    poor: float = 3.0  # drives to a near customer; if it costs more there, it scans all routes
    # Under a time limit. A step takes much longer with some rules than with others.
    first_steps: int = 200  # of a chain, while their speed is unknown
    chains_in_time: int = 12  # that each thread must have time for
    slow_start: float = 0.2  # of the limit; if the first greedy plan takes more, there is no second


@dataclass(frozen=True)
class WalkTuning:
    hot: float = 4.0
    cold: float = 0.06
    pricings: tuple[Pricing, ...] = Pricing(30.0), Pricing(60.0, crowd=2)  # a chain takes either
    fewest_steps: int = 6  # of one chain, for each of its customers
    most_steps: int = 50
    fewest_generations: int = 40  # that a budget is cut into, so that the cooling is gradual
    budget_share: Table = (200, 400, 1000, 10_000), (0.35, 0.45, 0.7, 0.93)
    least_steps: int = 4000  # for each customer; a short budget gives the walk a larger share
    fewest_routes: int = 6  # that a group should hold, under fleet rules
    most_whole_parts: int = 2  # times `part_size`: the largest plan with skills that stays whole
    spare_vehicles: int = 2  # that each group of the top walker may add
    settled_steps: int = 30  # a customer without a smaller fleet, before the bottom walker sets out
    least_effort: float = 0.15  # of the top walker's; with less a walker only polishes
    scout_share: float = 0.034  # of the budget, that each scout adds to the walk
    scout_steps: int = 3000  # for each customer, that the whole budget must hold for each scout
    scout_size: int = 300  # customers; beyond them one long walk is worth more, and that need grows
    last_scout: float = 0.05  # of the budget: one who set out later would be too cold to stray
    scored_together: int = 16  # plans


@dataclass(frozen=True)
class DistrictTuning:
    """Of a walk without windows."""

    large: int = 600  # customers, from which it is longer and ends colder
    fewest_customers: int = 600  # of a group that is annealed by districts; there are two at least
    cold: float = 0.03
    budget_share: float = 0.92  # the rungs gain little afterwards
    size: int = 140  # customers
    steps: int = 10  # for each of them
    penalty: float = 300.0  # at the start of each, which must end within the capacity
    local: float = 0.6  # a power of its spacing, of the whole town's, that scales the temperature
    removed: int = 10  # customers in a step, on average


@dataclass(frozen=True)
class RungTuning:
    """A chain is focused if it anneals only the part of a large plan around what changed."""

    steps: int = 60  # of a chain, for each customer
    bottom_steps: int = 280  # the smallest fleet is the hardest
    focused_bottom_steps: int = 140
    fewest_chains: int = 40  # that an evaluation budget is cut into
    chains_a_thread: int = (
        6  # beyond the fewest threads; with fewer, all would wait for the longest
    )
    focused_children: int = 3  # times as many, so that a generation is worth its selection
    stretch: float = 0.2  # a power of `ThreadShare.stretch`
    focused_stretch: float = 0.7  # a large plan is slow to breed
    # A chain takes one. Few long routes need the upheaval of the first, many tight ones the last.
    pricings: tuple[Pricing, ...] = (
        Pricing(3.0, rise=0.3, fade=0.97),
        Pricing(15.0, crowd=3),
        Pricing(40.0, crowd=2),
    )
    bottom_weight: float = 2.0  # of the smallest fleet, in drawing a rung
    above_weight: float = 0.5  # of one vehicle more than is useful
    lagging_weight: float = 4.0  # focused chains are too few to spread evenly over a long front
    headroom: int = (
        2  # further vehicles for a chain above the top, so that the top is found quickly
    )
    # With only="cheapest": by the vehicles more than that plan has.
    around_cheapest: Table = (-2, -1, 0, 1), (0, 0.3, 2, 0.5)
    short_front: int = 4  # rungs; on a longer one, the two ends weigh more in proportion
    stale_chains: int = 40  # without gain, after which a rung gets half as many
    scored_together: int = 128  # plans
    idle_steps: int = 800  # times the customers squared: so many without a gain end a run


@dataclass(frozen=True)
class BreedingTuning:
    hot: float = 3.0  # where a mutant starts
    warm: float = 1.0  # where a child does
    cool: float = 0.15  # where a rung's best plan does
    cold: float = 0.05  # where all end
    bottom_heat: float = 2.5  # a whole plan of the smallest fleet starts up to so many times hotter
    polished: float = 0.05  # the share of children that are the rung's best plan
    from_below: float = 0.3  # shares of parents from the next rungs, while one is not full
    from_above: float = 0.2
    lagging_below: float = 0.3  # and from the front's next plans, while it lags
    lagging_above: float = 0.5
    other_rung: float = 0.2  # the share of mates from any rung
    short_routes: float = 0.3  # the share of a plan's routes, by fewest customers, that may go
    focus: int = 80  # customers that a focused chain works on
    focus_routes: int = 4  # and the fewest routes


@dataclass(frozen=True)
class RecombinationTuning:
    most_customers: int = 2000  # beyond them the pool holds too few routes for each
    seconds: float = 0.2  # at most, under a time limit
    focused_seconds: float = 0.4
    wide_share: float = 0.3  # of the recombinations, that reach further than a chain
    wide: int = 3  # times as far
    regions: int = 6  # tried in turn
    whole_columns: int = 800  # of least reduced cost, for the integer program
    region_columns: int = 400
    most_nodes: int = 30  # of branch and bound
    most_kinds: int = 3  # of vehicle, that a route is offered with


# Where the day is what binds, plans must stay short, which racing prices would spoil. Where the
# windows and the load bind, prices must race until the awkward customers have forced their way in.
CALM = Pricing(least=100.0, growth=1.0, crowd=2, fade=0.999)
ROUGH = Pricing(least=100.0, growth=1.0, fade=0.999)
MILD = Pricing(least=15.0, crowd=3)
Rounds = tuple[tuple[int, Pricing], ...]  # steps and prices; they repeat


@dataclass(frozen=True)
class ReductionTuning:
    temperature: float = 1.0
    small: int = 150  # customers; a round then succeeds early or hardly at all
    short_rounds: Rounds = (40_000, ROUGH), (40_000, MILD), (40_000, CALM), (40_000, MILD)
    long_rounds: Rounds = (50_000, ROUGH), (150_000, CALM), (400_000, ROUGH), (400_000, CALM)
    ejections_from: int = 400_000  # steps on one fleet size
    most_ejecting: int = 3000  # customers; each of its moves is slower with more
    short_route: int = 15  # customers on average; with more, annealing frees a vehicle sooner
    promising: float = 10  # customers outside; with no more, an ejection search has
    more_patience: float = 8  # so many times the patience
    smoothing: float = 0.03  # the weight of one call in that number
    region: int = 1200  # customers around the dropped route, whose routes may change
    call_steps: int = 4000  # between two looks at the clock
    most_steps: int = 60_000  # in one generation
    most_fleets: int = 8  # sizes found in one generation
    patience: Table = (0, 100, 200, 400), (0, 6e5, 6e5, 1e6)  # steps for one fleet size
    patience_share: float = 0.05  # of all steps so far, if that is more
    last_start: float = 0.6  # of the budget: a smaller fleet found later could not be made short
    few_missed: float = (
        0.1  # of the stops; with more left out, fitting all in gets ever less effort
    )


@dataclass(frozen=True)
class TradeOffTuning:
    walk_share: Table  # of the budget
    fewest_steps: int  # of a chain, for each of its customers
    most_steps: int
    generations: int = 60  # that a budget is cut into, so that the cooling is gradual
    samples: int = 2  # of each chain's plans, for the pool


@dataclass(frozen=True)
class DayTuning(TradeOffTuning):
    walk_share: Table = (100, 400), (0.55, 0.8)
    fewest_steps: int = 2
    most_steps: int = 40
    crowding: float = 1.5  # a power: costs rise steeply towards the shortest day, so rungs crowd
    least_undercut: float = 0.003  # shares of the shortest day
    most_undercut: float = 0.2
    shrinking: float = 0.6  # what is left of an undercut that failed
    shortest_effort: int = 3  # times the steps of another rung, for the first


@dataclass(frozen=True)
class PunctualTuning(TradeOffTuning):
    """Caution is a number of standard deviations, by which a chain keeps clear of being late."""

    walk_share: Table = (100, 400), (0.35, 0.6)
    fewest_steps: int = 4
    most_steps: int = 60
    walkers: tuple[float, ...] = 0.0, 0.0, 0.9, 1.9  # their caution
    most_caution: float = 3.0
    # By caution, the price of a late stop, in what a stop costs in the cheapest plan.
    prices: Table = (0, 0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.0), (0, 0.25, 0.6, 1.4, 3.5, 9, 25, 80)
    padded: float = 0.5  # the share of the caution that lengthens drives; the rest closes windows
    own_spread: float = 0.5  # the weight of a stop's own, against the plan's mean
    chains: int = 8  # in a generation after the walk
    for_the_cheapest: int = 2  # of those
    pool: int = 60_000  # stops


CHAIN = ChainTuning()
FLEET_CHAIN = FleetChainTuning()
WALK = WalkTuning()
DISTRICTS = DistrictTuning()
RUNGS = RungTuning()
BREEDING = BreedingTuning()
RECOMBINATION = RecombinationTuning()
REDUCTION = ReductionTuning()
DAY = DayTuning()
PUNCTUAL = PunctualTuning()
