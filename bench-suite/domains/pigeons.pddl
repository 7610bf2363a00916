(define (domain pigeons)
  (:requirements :strips :typing)
  (:types pigeon hole)
  (:predicates (outside ?pigeon - pigeon) (housed ?pigeon - pigeon) (empty ?hole - hole))
  (:action enter
    :parameters (?pigeon - pigeon ?hole - hole)
    :precondition (and (outside ?pigeon) (empty ?hole))
    :effect (and (housed ?pigeon) (not (outside ?pigeon)) (not (empty ?hole)))))
