<?xml version="1.0" encoding="UTF-8"?>
<?xmlsluice mends="append"?>
<!DOCTYPE shop [
<!ENTITY maker "Acme">
]>
<shop>
<!-- Line 5: "x9" is not a whole number, as integer needs. -->
<item id="x9"><name>&maker; nib</name><tag>gold</tag></item>
</shop>
