(define (domain pigeons)
  (:requirements :durative-actions :typing)
  (:types pigeon hole)
  (:predicates (outside ?pigeon - pigeon) (housed ?pigeon - pigeon) (empty ?hole - hole))
  (:durative-action enter
    :parameters (?pigeon - pigeon ?hole - hole)
    :duration (= ?duration 1)
    :condition (and (at start (outside ?pigeon)) (at start (empty ?hole)))
    :effect (and (at start (not (outside ?pigeon))) (at start (not (empty ?hole))) (at end (housed ?pigeon)))))
