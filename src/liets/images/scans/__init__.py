"""Import a scan: open the file, crop it, segment it into pore and solid, and check that it shows only rock.

`loading.import_scan` takes those steps in order, and `settings.ScanSettings` declares what a user can ask of them.
"""
