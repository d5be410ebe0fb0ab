"""The MPC, the control step and the supervisor."""
