(define (domain tuples)
  (:requirements :strips)
  (:predicates (marked ?a ?b ?c ?d ?e) (done))
  (:action mark
    :parameters (?a ?b ?c ?d ?e)
    :effect (marked ?a ?b ?c ?d ?e))
  (:action finish
    :parameters (?a ?b ?c ?d ?e)
    :precondition (marked ?a ?b ?c ?d ?e)
    :effect (done)))
