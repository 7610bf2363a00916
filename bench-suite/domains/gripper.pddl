(define (domain gripper)
  (:requirements :strips :typing)
  (:types room ball gripper)
  (:predicates (robot-in ?room - room) (in ?ball - ball ?room - room)
               (free ?gripper - gripper) (holds ?gripper - gripper ?ball - ball))
  (:action move
    :parameters (?from ?to - room)
    :precondition (robot-in ?from)
    :effect (and (robot-in ?to) (not (robot-in ?from))))
  (:action pick
    :parameters (?ball - ball ?room - room ?gripper - gripper)
    :precondition (and (in ?ball ?room) (robot-in ?room) (free ?gripper))
    :effect (and (holds ?gripper ?ball) (not (in ?ball ?room)) (not (free ?gripper))))
  (:action drop
    :parameters (?ball - ball ?room - room ?gripper - gripper)
    :precondition (and (holds ?gripper ?ball) (robot-in ?room))
    :effect (and (in ?ball ?room) (free ?gripper) (not (holds ?gripper ?ball)))))
