"""The search over LQR weights, judged by the certificate."""
