"""The compiled search for chains: ruin and recreate, in which a visit pushes its neighbours aside.

These kernels only steer. What a caregiver may do is judged by `week_cost`, and what a patient may
have by `suits_patient`, as in every other method.
"""
