(define (domain odd-cycle)
  (:requirements :strips)
  (:predicates (edge ?from ?to) (done))
  (:action go-round
    :parameters (?a ?b ?c ?d ?e ?f ?g)
    :precondition (and (edge ?a ?b) (edge ?b ?c) (edge ?c ?d) (edge ?d ?e) (edge ?e ?f) (edge ?f ?g) (edge ?g ?a))
    :effect (done)))
