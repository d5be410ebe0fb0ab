"""The tube: propagation, tightening and the certificate."""
