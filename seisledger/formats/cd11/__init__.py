"""CD-1.1, the protocol of the International Monitoring System's stations (IDC 3.4.3)."""
