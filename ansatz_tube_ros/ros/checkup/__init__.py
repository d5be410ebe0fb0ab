"""The checks of `ansatz-tube doctor`. None of them arms, changes a mode or sends a setpoint."""
