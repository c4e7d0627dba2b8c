"""What a user can ask. Each question is reduced to the solver's one: can every slot reach a target?"""
