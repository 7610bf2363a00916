; Water reaches every field that open gates join to a spring.
(define (domain irrigation)
  (:requirements :typing :derived-predicates :negative-preconditions :disjunctive-preconditions
                 :existential-preconditions)
  (:types field)
  (:predicates
    (spring ?field - field)
    (gate ?from ?to - field)
    (open ?from ?to - field)
    (flooded ?field - field)
    (sown ?field - field))

  (:derived (flooded ?field - field)
    (or (spring ?field)
        (exists (?above - field) (and (open ?above ?field) (flooded ?above)))))

  (:action open-gate
    :parameters (?from ?to - field)
    :precondition (and (gate ?from ?to) (not (open ?from ?to)))
    :effect (open ?from ?to))

  (:action close-gate
    :parameters (?from ?to - field)
    :precondition (open ?from ?to)
    :effect (not (open ?from ?to)))

  (:action sow
    :parameters (?field - field)
    :precondition (not (flooded ?field))
    :effect (sown ?field)))
