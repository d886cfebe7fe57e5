"""The results of Atallah and Servadio (AAS 25-123), computed again."""
