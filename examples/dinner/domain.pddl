; The oven runs once, on a timer, and a dish bakes only while it is on: the two actions must overlap. Times are minutes.
(define (domain dinner)
  (:requirements :typing :durative-actions :numeric-fluents :timed-initial-literals)
  (:types cook dish)
  (:predicates
    (idle ?cook - cook)
    (raw ?dish - dish) (prepared ?dish - dish) (cooked ?dish - dish) (served ?dish - dish)
    (for-oven ?dish - dish) (for-hob ?dish - dish)
    (oven-unused) (oven-on) (hob-free)
    (table-laid) (guests-here))
  (:functions (preparing-time ?dish - dish) (cooking-time ?dish - dish))

  (:durative-action prepare
    :parameters (?cook - cook ?dish - dish)
    :duration (= ?duration (preparing-time ?dish))
    :condition (and (at start (idle ?cook)) (at start (raw ?dish)))
    :effect (and (at start (not (idle ?cook))) (at start (not (raw ?dish)))
                 (at end (idle ?cook)) (at end (prepared ?dish))))

  (:durative-action run-oven
    :parameters ()
    :duration (= ?duration 50)
    :condition (at start (oven-unused))
    :effect (and (at start (not (oven-unused))) (at start (oven-on)) (at end (not (oven-on)))))

  (:durative-action bake
    :parameters (?dish - dish)
    :duration (= ?duration (cooking-time ?dish))
    :condition (and (at start (prepared ?dish)) (at start (for-oven ?dish)) (over all (oven-on)))
    :effect (at end (cooked ?dish)))

  (:durative-action simmer
    :parameters (?dish - dish)
    :duration (= ?duration (cooking-time ?dish))
    :condition (and (at start (prepared ?dish)) (at start (for-hob ?dish)) (at start (hob-free)))
    :effect (and (at start (not (hob-free))) (at end (hob-free)) (at end (cooked ?dish))))

  (:durative-action lay-table
    :parameters (?cook - cook)
    :duration (= ?duration 10)
    :condition (at start (idle ?cook))
    :effect (and (at start (not (idle ?cook))) (at end (idle ?cook)) (at end (table-laid))))

  (:durative-action serve
    :parameters (?dish - dish)
    :duration (= ?duration 5)
    :condition (and (at start (cooked ?dish)) (at start (table-laid)) (at start (guests-here)))
    :effect (at end (served ?dish))))
